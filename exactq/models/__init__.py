"""The queues: each validates its parameters, then states its queries in terms of kernels."""
