name: Tangent space and logistic regression, once a trial, as in MOABB's 2024 benchmark
paradigms: [LeftRightImagery, MotorImagery]
reproduces:
  - "Chevallier et al. 2024: tangent space + logistic regression"

pipeline:
  - from: pyriemann.estimation
    name: Covariances
    parameters: {estimator: oas}
  - from: pyriemann.tangentspace
    name: TangentSpace
  - from: sklearn.linear_model
    name: LogisticRegression
