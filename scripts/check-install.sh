#!/usr/bin/env bash
# Installs the last commit with pip, into new environments outside the checkout, and makes a board
# with each. It downloads every dependency.
#
#   scripts/check-install.sh [--keep FOLDER] [INSTALL ...] [TRACK and OPTIONS of bci-bench run]
#
#   wheel    from a wheel, with the newest dependencies
#   git      likewise from a git URL
#   lowest   with the oldest dependencies that pyproject.toml allows. It needs Python 3.11
#   system   as the README says, with the pins, under the system's own /usr/bin/python3
#
# The default is all four. PYTHON names the Python of the first three, and EXTRAS, such as
# "deep,live", the extras of all. slurm needs a newer NumPy than `lowest` has.
# With --keep, the environments stay in FOLDER and are used again.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)

if [ "${1-}" = --keep ]; then
  mkdir -p "${2:?--keep needs a folder}"
  folder=$(cd "$2" && pwd)
  shift 2
else
  folder=$(mktemp -d)
  trap 'rm -rf "$folder"' EXIT
fi
installs=()
while [[ "${1-}" =~ ^(wheel|git|lowest|system)$ ]]; do
  installs+=("$1")
  shift
done
[ ${#installs[@]} -gt 0 ] || installs=(wheel git lowest system)
extras=${EXTRAS:+[$EXTRAS]}

for install in "${installs[@]}"; do
  place=$folder/bci-bench-$install
  python=${PYTHON:-python3}
  [ "$install" != system ] || python=/usr/bin/python3
  rm -rf "$place/clone" "$place/dist" "$place/work"
  mkdir -p "$place/work"
  git -c advice.detachedHead=false clone --quiet "$checkout" "$place/clone"
  [ -x "$place/env/bin/pip" ] || "$python" -m venv "$place/env"
  pip=("$place/env/bin/pip" --quiet --disable-pip-version-check)
  # pip would take an earlier commit for this one, as they have the same version.
  [ ! -e "$place/env/bin/bci-bench" ] || "${pip[@]}" uninstall --yes bci-bench

  case $install in
    wheel)
      "${pip[@]}" wheel --no-deps --wheel-dir "$place/dist" "$place/clone"
      "${pip[@]}" install "$(echo "$place"/dist/*.whl)$extras"
      ;;
    git)
      "${pip[@]}" install "bci-bench$extras @ git+file://localhost$checkout"
      ;;
    lowest)
      "$place/env/bin/python" "$place/clone/scripts/lower_bounds.py" \
        "$place/clone/pyproject.toml" >"$place/lowest.txt"
      "${pip[@]}" install --constraint "$place/lowest.txt" "$place/clone$extras"
      ;;
    system)
      "${pip[@]}" install --constraint "$place/clone/constraints.txt" -e "$place/clone$extras"
      ;;
  esac

  (
    cd "$place/work"
    export HOME=$PWD
    ../env/bin/bci-bench new my_idea
    ../env/bin/bci-bench run "$@"
    grep -q '^my_idea,all,.*,ok$' results/*/scores.csv
    [ ! -e .mne ]
  )
  echo "$install: the board is made, with $("$place/env/bin/python" --version)."
done
