#!/usr/bin/env bash
# Makes the boards of results/real again, which takes about an hour on two cores. It needs the
# deep extra, and the recordings in ./data, laid out as docs/development.md says.
#   scripts/real-boards.sh [FOLDER for the full results; default: results]
set -euo pipefail
cd "$(dirname "$0")/.."
PATH="$PWD/.venv/bin:$PATH"
full=${1:-results}

# board TRACK SUBJECTS [SUBMISSION ...]: no subjects or no submission means all.
board() {
  local track=$1 name options=(--subjects "$2")
  name=$(basename "$track" .toml)
  for submission in "${@:3}"; do options+=(--submission "$submission"); done
  bci-bench run "$track" "${options[@]}" --data data/mne_data --offline --results "$full"
  mkdir -p "results/real/$name"
  cp "$full/$name"/{leaderboard.md,ranking.csv,figures/ranking.svg} "results/real/$name"
  [[ $name == *-sessions ]] || cp "$full/$name/scores.csv" "results/real/$name"
}
figure() { cp "$full/$1/figures/$2.svg" "results/real/$1/${3:-$2}.svg"; }

# In folds, or on 64 channels, the two networks would take hours.
no_networks=$(grep -L -e 'KINDS = ("events",)' -e braindecode submissions/*.py | xargs basename -s .py)
trials=data/bci-iv-2b-trials/bciciv-2b-trials
own=results/real/tracks/bciciv-2b-trials

board bcicii-ia ""
board bcicii-iii ""
board $trials.toml ""
board $trials-sessions.toml "" slice_{lda,svm_linear,svm_rbf} adaptive_riemann fbcsp bandpower_lda chance
board $own-new-subjects.toml "" pooled_riemann adaptive_rhythms riemann_tangent bandpower_lda chance
board $own-decision.toml "" stft_{,pca_,sfs_}{lda,svm} chance
board physionet-mi 1-5 $no_networks
board physionet-mi-decision 1-5 erd_{laplacian,channels}_{fisher,slpm} spectrum_slpm gaze chance
board physionet-mi-new-subjects 1-5 pooled_riemann gaze bandpower_lda chance
board physionet-events 1-5
board data/graz-sample/graz-sample.toml "" $no_networks

for name in bcicii-iii bciciv-2b-trials physionet-mi graz-sample; do figure $name course; done
figure bcicii-iii information
figure physionet-events events
figure bciciv-2b-trials-decision stft_sfs_lda.insight-4 first-feature
