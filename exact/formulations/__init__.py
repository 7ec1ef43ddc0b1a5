"""The papers' tree models."""
