"""The temperature application: reading dated records, and measuring how they shift."""
