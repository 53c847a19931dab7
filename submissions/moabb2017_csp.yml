name: Eight CSP filters and LDA at 7-35 Hz, as in MOABB's 2017 results
paradigms: [LeftRightImagery]
band: [7, 35]
reproduces:
  - "MOABB 2017: OAS covariance + 8 CSP filters + LDA"

pipeline:
  - from: pyriemann.estimation
    name: Covariances
    parameters: {estimator: oas}
  - from: pyriemann.spatialfilters
    name: CSP
    parameters: {nfilter: 8}
  - from: sklearn.discriminant_analysis
    name: LinearDiscriminantAnalysis
