"""Job files: their schema, their readers, and the cases that a sweep makes of them."""
