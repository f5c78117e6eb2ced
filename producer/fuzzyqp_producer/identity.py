"""These now live in `fuzzyqp_db.codec.identity`, since a race adds jobs without the producer."""

from fuzzyqp_db.codec.identity import digest, distinct, jobs_of, seed_from

__all__ = ["digest", "distinct", "jobs_of", "seed_from"]
