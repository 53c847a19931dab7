"""The baseline B: MOABB's cross-session evaluation of CSP(8) and LDA. Takes the data folder."""

import os
import sys
import tempfile

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(
            MNE_DATA=sys.argv[1],
            MOABB_DOWNLOAD_PROVIDER="upstream",
            MOABB_RESULTS=home,
            _MNE_FAKE_HOME_DIR=home,
        )
        from mne.decoding import CSP
        from moabb.datasets import BNCI2014_001
        from moabb.evaluations import CrossSessionEvaluation
        from moabb.paradigms import MotorImagery
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
        from sklearn.pipeline import make_pipeline

        evaluation = CrossSessionEvaluation(
            MotorImagery(n_classes=4), datasets=[BNCI2014_001()], overwrite=True, hdf5_path=home
        )
        print(evaluation.process({"csp": make_pipeline(CSP(8), LinearDiscriminantAnalysis())}))
