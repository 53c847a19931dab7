executor: slurm
jobs: 100
latency-wait: 60
set-threads:
  prepare: 1
  evaluate: 1
  report: 2
set-resources: # runtime is in minutes
  prepare:
    mem_mb: 3000
    runtime: 30
  evaluate:
    mem_mb: 10000 # the submission's default limit of 8192, and the referee
    runtime: 480
  report:
    mem_mb: 3000
    runtime: 30
