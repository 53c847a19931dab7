# A pull request's code runs here, so this job has no secret, no token and no right to write.
name: submissions

on:
  pull_request:
    paths: ["submissions/**"]

permissions:
  contents: read

jobs:
  play:
    runs-on: ubuntu-latest
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0
          persist-credentials: false
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      # Only this pull request's later runs can read what it saves.
      - uses: actions/cache@v6
        with:
          path: ~/mne_data
          key: data-${{ hashFiles('results/real/*/scores.csv') }}
          restore-keys: data-
      - run: python -m pip install --constraint constraints.txt --editable ".[deep]"
      - run: python scripts/pull_request.py "origin/$GITHUB_BASE_REF" | tee -a "$GITHUB_STEP_SUMMARY"
        shell: bash # which fails the step if the script fails, though tee does not
