#!/bin/bash
# A study on a cluster that allows no servers: sbatch shards.sbatch study.toml
# If the time runs out, submit it again. Afterwards: fuzzyqp merge shard-*.sqlite
#SBATCH --job-name=fuzzyqp
#SBATCH --array=1-10
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=500M
#SBATCH --time=8:00:00

exec fuzzyqp run "$1" --workers "$SLURM_CPUS_PER_TASK" --shard "$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_COUNT"
