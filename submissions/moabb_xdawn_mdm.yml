name: xDAWN covariances and the nearest Riemannian class mean, as in MOABB's 2024 benchmark
paradigms: [P300]
reproduces:
  - "Chevallier et al. 2024: XDAWNCov+MDM"

pipeline:
  - {from: pyriemann.estimation, name: XdawnCovariances}
  - {from: pyriemann.classification, name: MDM}
