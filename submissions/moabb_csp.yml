name: Six CSP filters and LDA, once a trial, as in MOABB's 2024 benchmark
paradigms: [LeftRightImagery, MotorImagery]
reproduces:
  - "Chevallier et al. 2024: CSP + LDA"

pipeline:
  - from: pyriemann.estimation
    name: Covariances
    parameters: {estimator: oas}
  - from: pyriemann.spatialfilters
    name: CSP
    parameters: {nfilter: 6}
  - from: sklearn.discriminant_analysis
    name: LinearDiscriminantAnalysis
