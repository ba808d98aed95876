"""LaTeX documents as sequences of blocks. Nothing here knows about queues."""
