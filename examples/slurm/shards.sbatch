#!/bin/bash
# A study on a cluster that allows no servers: sbatch shards.sbatch study.toml
# In 40 shards:                                sbatch --array=1-40 shards.sbatch study.toml 40
# Two of those again, if their time ran out:   sbatch --array=3,7 shards.sbatch study.toml 40
# Afterwards:                                  fuzzyqp merge shard-*.sqlite
#SBATCH --job-name=fuzzyqp
#SBATCH --array=1-10
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=500M
#SBATCH --time=8:00:00

# Not the size of the array, which is smaller when some shards are run again.
shards=${2:-10}

exec fuzzyqp run "$1" --workers "$SLURM_CPUS_PER_TASK" --shard "$SLURM_ARRAY_TASK_ID/$shards"
