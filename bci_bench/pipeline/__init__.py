"""What the workflow runs: deciding what is out of date, and the jobs that bring it up."""
