#!/usr/bin/env bash
# Brings the boards of results/real up to date. From nothing, that takes about an hour on two cores.
# It needs the deep extra, and the recordings in ./data, laid out as docs/development.md says.
# .gitignore says which of the files are committed.
#   scripts/real-boards.sh [BOARD ...]
set -euo pipefail
cd "$(dirname "$0")/.."
PATH="$PWD/.venv/bin:$PATH"
wanted=" $* "

# board TRACK SUBJECTS [SUBMISSION ...]: no subjects or no submission means all.
board() {
  local track=$1 options=(--subjects "$2")
  [[ $wanted == "  " || $wanted == *" $track "* ]] || return 0
  [[ ! -f results/real/tracks/$track.toml ]] || track=results/real/tracks/$track.toml
  for submission in "${@:3}"; do options+=(--submission "$submission"); done
  bci-bench run "$track" "${options[@]}" --data data/mne_data --offline --results results/real
}

# In folds, or on 64 channels, the two networks would take hours.
imagery=$(grep -l 'PARADIGMS = ("imagery",)' submissions/*.py)
no_networks="chance $(grep -L -e braindecode -e 'COMMANDS = True' -e 'FEEDBACK = True' $imagery | xargs basename -s .py)"

board bcicii-ia ""
board bcicii-iii ""
board physionet-mi-auroc 1-5 moabb2017_{tangent,csp} gaze chance
board bciciv-2b-trials ""
board bciciv-2b-trials-sessions "" slice_{lda,svm_linear,svm_rbf} adaptive_riemann fbcsp bandpower_lda chance
board bciciv-2b-trials-new-subjects "" pooled_riemann adaptive_rhythms riemann_tangent bandpower_lda chance
board bciciv-2b-trials-decision "" stft_{,pca_,sfs_}{lda,svm} chance
board physionet-mi 1-5 $no_networks
board physionet-mi-decision 1-5 erd_{laplacian,channels}_{fisher,slpm} spectrum_slpm gaze chance
board physionet-mi-new-subjects 1-5 pooled_riemann gaze bandpower_lda chance
board physionet-events 1-5
board physionet-mi-calibration 1-5 adaptive_rhythms riemann_tangent bandpower_lda gaze chance
board physionet-self-paced 1-5
board bciciv-2b-trials-stopping ""
board bciciv-2b-trials-feedback "" {static,adaptive}_lda adaptive_{lda,riemann}_labels adaptive_riemann chance
board BNCI2015_003 6-8
board bcicii-iib ""
board Kalunga2016 1-6,8
board MAMEM3 1,2,4
board kalunga2016-stopping 1-6
board graz-sample "" $no_networks
