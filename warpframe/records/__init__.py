"""Reading users' tables and dated measurements, and downloading them."""
