# Needs "GitHub Actions" as the source of Pages, in the repository's settings.
name: site

on:
  push:
    branches: [main]

permissions:
  contents: read

concurrency: site

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
          # A cache of its own, or this quick job would save the others' before it has PyTorch.
          cache-dependency-path: |
            constraints.txt
            .github/workflows/site.yml
      - run: python -m pip install --constraint constraints.txt --editable ".[docs]"
      # The manual comes first, so that the index of the boards links to it.
      - run: python -m sphinx -q -W -c docs/sphinx -d "$RUNNER_TEMP/doctrees" docs site/manual
      - run: bci-bench publish --results results/real --to site
      - uses: actions/upload-pages-artifact@v5
        with:
          path: site

  deploy:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5
