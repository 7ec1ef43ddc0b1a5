"""An assignment of whole customers to facilities with capacities, which is changed by ejection chains.

To push a customer in, a full facility passes one of its own on, and so on until one has room. To pull, a facility with
room takes a customer from another, which may then do the same. With equal demands these chains are the shortest
augmenting paths of the transportation problem. With unequal ones they are a heuristic.

Each facility has a toll, an estimate of what a unit of its capacity is worth. The searches are A* on the tolls, and
correct those that they pass, so most of them end after a facility or two.
"""

from typing import NamedTuple

import numpy as np

from heuristics.trees.children import NOBODY, Children, move_child
from heuristics.trees.service import ServiceCosts
from instances.arrays import Bools, Floats, Ints, Record, record
from instances.graphs.algorithms.heap import Heap, clear, pop, push
from instances.jit import borrowing, helper, inlined

_SLACK = 1e-11  # Relative. A chain must gain more, or rounding errors could move a customer back and forth for ever.


class Allocation(NamedTuple):
    fixed: int  # The root if it must stay open, or else `NOBODY`.
    demand: Floats  # By customer, like the next two.
    server: Ints
    paid: Floats  # The penalty, for a customer without a facility.
    is_open: Bools  # By facility, like the next two.
    room: Floats
    toll: Floats
    members: Children
    totals: Record  # How many customers are `unserved`, and the `steps` taken.

    @classmethod
    def empty(cls, demand: Floats, capacity: Floats, penalty: float, fixed: int) -> "Allocation":
        """No facility is open."""
        return cls(
            fixed=fixed,
            demand=demand,
            server=np.full(len(demand), NOBODY, np.int64),
            paid=np.full(len(demand), penalty),
            is_open=np.zeros(len(capacity), np.bool_),
            room=np.minimum(capacity, demand.sum()),
            toll=np.zeros(len(capacity)),
            members=Children.empty(max(len(demand), len(capacity))),
            totals=record(unserved=len(demand), steps=0),
        )

    def copy(self) -> "Allocation":
        arrays = {name: getattr(self, name).copy() for name in ("server", "paid", "is_open", "room", "toll")}
        members = Children(*(links.copy() for links in self.members))
        return self._replace(**arrays, members=members, totals=record(unserved=self.totals.unserved, steps=0))


class Journal(NamedTuple):
    """What has changed since the last commit. Each customer and each toll is entered once."""

    customer: Ints
    server: Ints
    paid: Floats
    has_customer: Bools
    facility: Ints
    toll: Floats
    has_facility: Bools
    counters: Record  # The numbers of `customers` and `facilities`.

    @classmethod
    def empty(cls, customers: int, size: int) -> "Journal":
        return cls(
            customer=np.zeros(customers, np.int64),
            server=np.zeros(customers, np.int64),
            paid=np.zeros(customers),
            has_customer=np.zeros(customers, np.bool_),
            facility=np.zeros(size, np.int64),
            toll=np.zeros(size),
            has_facility=np.zeros(size, np.bool_),
            counters=record(customers=0, facilities=0),
        )


class Chains(NamedTuple):
    """The labels of a search, by facility. Each stands for one step: `mover` goes to `target`, and pays `price`."""

    cost: Floats  # Of the chain up to here.
    mover: Ints
    target: Ints
    price: Floats
    state: Ints  # The number of the search that labelled it, negated once it is settled.
    settled: Ints
    heap: Heap
    journal: Journal
    # The number of the `search`, its count of `settled`, the cost of its `best` chain, and that chain's last step.
    # No customer gains by going where it would pay more than `dearest`.
    counters: Record

    @classmethod
    def empty(cls, customers: int, size: int) -> "Chains":
        mover, target, state, settled = (np.zeros(size, np.int64) for _ in range(4))
        counters = record(search=0, settled=0, best=0.0, mover=0, target=0, price=0.0, dearest=np.inf)
        journal = Journal.empty(customers, size)
        return cls(np.zeros(size), mover, target, np.zeros(size), state, settled, Heap.empty(size), journal, counters)


@inlined
def _place(allocation: Allocation, customer: int, facility: int, price: float) -> None:
    old = allocation.server[customer]
    if old != NOBODY:
        allocation.room[old] += allocation.demand[customer]
    if facility != NOBODY:
        allocation.room[facility] -= allocation.demand[customer]
    allocation.totals.unserved += int(facility == NOBODY) - int(old == NOBODY)
    move_child(allocation.members, customer, old, facility)
    allocation.server[customer] = facility
    allocation.paid[customer] = price


@borrowing
def start_from(allocation: Allocation, server: Ints, price: Floats) -> None:
    """A customer whose offer is not listed stays without a facility."""
    for customer in range(len(server)):
        if price[customer] < np.inf:
            _place(allocation, customer, server[customer], price[customer])


@helper
def reassign(allocation: Allocation, journal: Journal, customer: int, facility: int, price: float) -> None:
    if not journal.has_customer[customer]:
        entry = journal.counters.customers
        journal.counters.customers += 1
        journal.has_customer[customer] = True
        journal.customer[entry] = customer
        journal.server[entry] = allocation.server[customer]
        journal.paid[entry] = allocation.paid[customer]
    _place(allocation, customer, facility, price)


@helper
def _set_toll(allocation: Allocation, journal: Journal, facility: int, toll: float) -> None:
    if not journal.has_facility[facility]:
        entry = journal.counters.facilities
        journal.counters.facilities += 1
        journal.has_facility[facility] = True
        journal.facility[entry] = facility
        journal.toll[entry] = allocation.toll[facility]
    allocation.toll[facility] = max(toll, 0.0)


@helper
def paid_more(allocation: Allocation, journal: Journal) -> float:
    """Than at the last commit."""
    change = 0.0
    for entry in range(journal.counters.customers):
        change += allocation.paid[journal.customer[entry]] - journal.paid[entry]
    return change


@helper
def settle(allocation: Allocation, journal: Journal, keep: bool) -> None:
    """Commit the changes, or undo them."""
    for entry in range(journal.counters.customers):
        journal.has_customer[journal.customer[entry]] = False
        if not keep:
            _place(allocation, journal.customer[entry], journal.server[entry], journal.paid[entry])
    for entry in range(journal.counters.facilities):
        journal.has_facility[journal.facility[entry]] = False
        if not keep:
            allocation.toll[journal.facility[entry]] = journal.toll[entry]
    journal.counters.customers = 0
    journal.counters.facilities = 0


@inlined
def _begin(chains: Chains, limit: float) -> None:
    clear(chains.heap)
    chains.counters.search += 1
    chains.counters.settled = 0
    chains.counters.best = limit
    chains.counters.mover = NOBODY


@inlined
def _end_with(chains: Chains, cost: float, mover: int, target: int, price: float) -> None:
    chains.counters.best = cost
    chains.counters.mover = mover
    chains.counters.target = target
    chains.counters.price = price


@inlined
def _label(chains: Chains, facility: int, key: float, cost: float, mover: int, target: int, price: float) -> None:
    is_queued = chains.state[facility] == chains.counters.search
    if key < chains.counters.best and not (is_queued and chains.heap.key[chains.heap.slot[facility]] <= key):
        chains.state[facility] = chains.counters.search
        chains.cost[facility] = cost
        chains.mover[facility] = mover
        chains.target[facility] = target
        chains.price[facility] = price
        push(chains.heap, facility, key)


@inlined
def _is_promising(chains: Chains) -> bool:
    """Whether a facility is queued that could lead to a better chain."""
    return chains.heap.counters.count > 0 and chains.heap.key[0] < chains.counters.best


@inlined
def _settle_next(chains: Chains) -> int:
    facility = pop(chains.heap)
    chains.state[facility] = -chains.counters.search
    chains.settled[chains.counters.settled] = facility
    chains.counters.settled += 1
    return facility


@helper
def push_in(
    service: ServiceCosts, allocation: Allocation, chains: Chains, customer: int, limit: float, barred: int
) -> bool:
    """Serve a customer that has no facility, if that costs less than the limit. It does not go to `barred` itself."""
    _begin(chains, limit)
    _offer_to_all(service, allocation, chains, customer, 0.0, barred)
    while _is_promising(chains):
        facility = _settle_next(chains)
        lacking = allocation.demand[chains.mover[facility]] - allocation.room[facility]
        member = allocation.members.first[facility]
        while member != NOBODY:
            if allocation.demand[member] >= lacking:
                cost = chains.cost[facility] - allocation.paid[member]
                _offer_to_all(service, allocation, chains, member, cost, NOBODY)
            member = allocation.members.next_sibling[member]
    for k in range(chains.counters.settled):
        facility = chains.settled[k]
        toll = (chains.counters.best - chains.cost[facility]) / allocation.demand[chains.mover[facility]]
        _set_toll(allocation, chains.journal, facility, toll)
    mover = chains.counters.mover
    if mover == NOBODY:
        return False
    facility = allocation.server[mover]
    reassign(allocation, chains.journal, mover, chains.counters.target, chains.counters.price)
    while facility != NOBODY:
        mover = chains.mover[facility]
        origin = allocation.server[mover]
        reassign(allocation, chains.journal, mover, facility, chains.price[facility])
        facility = origin
    return True


@inlined
def _offer_to_all(
    service: ServiceCosts, allocation: Allocation, chains: Chains, customer: int, cost_so_far: float, barred: int
) -> None:
    offers = service.offers
    demand = allocation.demand[customer]
    for offer in range(offers.start[customer], offers.start[customer + 1]):
        allocation.totals.steps += 1
        facility = offers.other[offer]
        cost = cost_so_far + offers.cost[offer]
        if cost >= chains.counters.best:
            return
        if not allocation.is_open[facility] or facility == barred or chains.state[facility] == -chains.counters.search:
            continue
        if demand <= allocation.room[facility]:
            _end_with(chains, cost, customer, facility, offers.cost[offer])
        else:
            key = cost + demand * allocation.toll[facility]
            _label(chains, facility, key, cost, customer, facility, offers.cost[offer])


@helper
def pull_in(service: ServiceCosts, allocation: Allocation, chains: Chains, start: int) -> bool:
    """Bring one more customer to a facility, if a chain from there saves something."""
    _begin(chains, 0.0)
    _label(chains, start, -1.0, 0.0, NOBODY, NOBODY, 0.0)
    while _is_promising(chains):
        facility = _settle_next(chains)
        _attract(service, allocation, chains, facility)
    mover = chains.counters.mover
    for k in range(1, chains.counters.settled):
        facility = chains.settled[k]
        freed = allocation.demand[chains.mover[facility]]
        if freed > 0:
            _set_toll(allocation, chains.journal, facility, (chains.cost[facility] - chains.counters.best) / freed)
    if mover == NOBODY:
        _set_toll(allocation, chains.journal, start, 0.0)
        return False
    if allocation.server[mover] != NOBODY:
        _set_toll(allocation, chains.journal, allocation.server[mover], 0.0)
    facility = chains.counters.target
    reassign(allocation, chains.journal, mover, facility, chains.counters.price)
    while facility != start:
        mover = chains.mover[facility]
        reassign(allocation, chains.journal, mover, chains.target[facility], chains.price[facility])
        facility = chains.target[facility]
    _set_toll(allocation, chains.journal, start, -chains.counters.best / max(allocation.demand[mover], 1.0))
    return True


@inlined
def _attract(service: ServiceCosts, allocation: Allocation, chains: Chains, facility: int) -> None:
    clients = service.clients
    leaving = chains.mover[facility]
    room = allocation.room[facility] + (0.0 if leaving == NOBODY else allocation.demand[leaving])
    for entry in range(clients.start[facility], clients.start[facility + 1]):
        allocation.totals.steps += 1
        customer = clients.other[entry]
        price = clients.cost[entry]
        if chains.cost[facility] + price - chains.counters.dearest >= chains.counters.best:
            return
        origin = allocation.server[customer]
        if allocation.demand[customer] > room or (origin != NOBODY and chains.state[origin] == -chains.counters.search):
            continue
        cost = chains.cost[facility] + price - (1 - _SLACK) * allocation.paid[customer]
        if cost < chains.counters.best:
            _end_with(chains, cost, customer, facility, price)
        if origin != NOBODY:
            key = cost - allocation.demand[customer] * allocation.toll[origin]
            _label(chains, origin, key, cost, customer, facility, price)
