"""What is known of a store's cells. Only `tracker` and what it uses import numpy."""
