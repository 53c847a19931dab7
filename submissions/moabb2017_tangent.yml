name: Tangent space and logistic regression at 7-35 Hz, as in MOABB's 2017 results
paradigms: [LeftRightImagery]
band: [7, 35]
reproduces:
  - "MOABB 2017: OAS covariance + tangent space + logistic regression"

pipeline:
  - from: pyriemann.estimation
    name: Covariances
    parameters: {estimator: oas}
  - from: pyriemann.tangentspace
    name: TangentSpace
  - from: sklearn.linear_model
    name: LogisticRegression
    parameters: {solver: liblinear}
