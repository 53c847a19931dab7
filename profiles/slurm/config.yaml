executor: slurm
jobs: 100
latency-wait: 60
max-jobs-per-timespan: 10/1s
set-threads:
  report: 2
set-resources: # runtime is in minutes
  prepare:
    mem_mb: 3000
    runtime: 30
  evaluate: &evaluate
    mem_mb: 10000 # the submission's default limit of 8192, and the referee
    runtime: 480
  try_point: *evaluate
  report: &report
    mem_mb: 3000
    runtime: 30
  report_sweep: *report
