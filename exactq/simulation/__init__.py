"""Sample paths that follow each model's story. They read its parameters and use none of its mathematics."""
