#!/bin/bash
# Workers for a study that was submitted to a shared Postgres and Redis.
# Export FUZZYQP_DB and FUZZYQP_BROKER, then: sbatch workers.sbatch
# These 160 processes take turns on the 100 connections that Postgres allows by default. With 300 they need not.
#SBATCH --job-name=fuzzyqp
#SBATCH --array=1-10
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=500M
#SBATCH --time=8:00:00

# Five minutes short of the wall clock, so that the jobs in hand go back at no cost.
exec fuzzyqp worker --workers "$SLURM_CPUS_PER_TASK" --drain --max-time 7:55:00 --wait 600
