#!/usr/bin/env bash
# Installs the committed project with pip, from a wheel and from a git URL, into new environments
# outside the checkout, and makes a board with each. It downloads every dependency.
#   scripts/check-install.sh [TRACK and OPTIONS of bci-bench run]
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

git clone --quiet "$checkout" "$folder/clone"
python3 -m pip wheel --quiet --no-deps --wheel-dir "$folder" "$folder/clone"
for source in "$folder"/*.whl "git+file://$checkout"; do
  place=$(mktemp -d -p "$folder")
  python3 -m venv "$place/env"
  "$place/env/bin/pip" install --quiet "$source"
  (
    cd "$place"
    export HOME="$place"
    env/bin/bci-bench new my_idea
    env/bin/bci-bench run "$@"
    grep -q '^my_idea,all,.*,ok$' results/*/scores.csv
    [ ! -e .mne ]
  )
  echo "Installed from $source: the board is made."
done
