"""The textbook algorithms on sparse graphs, each written once for kernels to share."""
