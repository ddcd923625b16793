"""The worker, which does one task at a time: a typed message comes in, and a typed answer goes out."""
