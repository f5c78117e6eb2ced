"""The queue of messages, which only say that a database has work waiting."""
