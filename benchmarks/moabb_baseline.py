"""MOABB's cross-session evaluation. Takes the data folder, and names of pipelines."""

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
        from pyriemann.classification import MDM
        from pyriemann.estimation import Covariances
        from pyriemann.tangentspace import TangentSpace
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
        from sklearn.linear_model import LogisticRegression
        from sklearn.pipeline import make_pipeline

        evaluation = CrossSessionEvaluation(
            MotorImagery(n_classes=4), datasets=[BNCI2014_001()], overwrite=True, hdf5_path=home
        )
        pipelines = {
            "csp": make_pipeline(CSP(8), LinearDiscriminantAnalysis()),
            "tangent": make_pipeline(
                Covariances("oas"), TangentSpace(), LogisticRegression(max_iter=500)
            ),
            "mdm": make_pipeline(Covariances("oas"), MDM()),
        }
        print(evaluation.process({name: pipelines[name] for name in sys.argv[2:]}))
