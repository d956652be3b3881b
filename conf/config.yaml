# Every key is explained in docs/configuration.md.
defaults:
  - _self_
  - epoch: 3min
  - features: tsfresh
  - selection: boruta
  - model: rf
  - search: mipego
  - monitor: pressure
  - defaults_for: null  # the command line chooses it, for a task with defaults of its own
  - experiment: null
  - override hydra/job_logging: none

task: evaluate
engine: fast
from_run: null
seed: 0
n_jobs: null
cache_dir: outputs/cache
tags: null
trust: []

cache:
  enabled: true
  read_only: false
  max_gb: 20
  own_code: null

data:
  path: null
  sheet: null
  fields: null
  files: null
  label: null
  positive: null
  negative: null
  multiclass: false
  columns: null
  rate: null
  time_zero: null
  rename: null
  units: null
  encoding: null
  reader: null
  channels: null
  without: []
  covariates: [age, sex]
  confounds: null  # age and sex, where the manifest has them
  exclude: []
  where: null
  subjects_from: null
  strict: false

patient:
  files: null
  tilt: null
  age: null
  sex: null
  ntg: null
  tilt_down: null

epoch:
  guard_s: 20
  layout: separate
  windows: null

features:
  function: null

signals:
  interpolation: linear
  cleaning: raw
  mains_hz: 50

exclusion:
  max_gap_s: 100
  min_upright_s: 300

selection:
  n_estimators: 1000
  perc: 100
  max_iter: 100
  runs: 1
  fallback: 10
  max_features: 10
  shortlist: 50

model:
  params: null
  scale: true

search:
  trials: 100
  folds: 10
  metric: roc_auc
  prune: false

cv:
  folds: 5
  repeats: 1
  permutations: 0
  by: null

decision:
  calibrate: true
  sensitivity: 0.9
  protocol_min: 40

check:
  traces: null

risk:
  every_s: 30
  within_min: [1, 3, 5]

horizon:
  minutes: [1, 2, 3, 5, 10, 15, 20]

holdout:
  shares: [0.8, 0.7, 0.6]

learning_curve:
  shares: [0.25, 0.5, 0.75, 1.0]

report:
  shap_features: 200
  dpi: 130

table: null

simulate:
  subjects: 60
  effect: 1.0
  seed: ${seed}
  eeg: true
  waveforms: false
  artefacts: false
  all_responses: false
  upright_s: 900

dask:
  address: null

mlflow:
  uri: null
  experiment: tiltcast

hydra:
  # Microseconds keep apart the jobs that start in the same second.
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
  sweep:
    dir: outputs/${now:%Y-%m-%d}/sweep-${now:%H-%M-%S-%f}
  # Hydra would write its config before we can tell that the folder holds an earlier run.
  output_subdir: null
  job:
    name: tiltcast
    chdir: false
  # Libraries log their every step at INFO. hydra.verbose=true shows it all.
  hydra_logging:
    root: {level: WARNING}
    loggers:
      hydra: {level: INFO}
      hydra_plugins: {level: INFO}
      # These list every job's overrides. Each job prints its own line instead.
      hydra._internal.core_plugins.basic_launcher: {level: WARNING}
      hydra_plugins.hydra_joblib_launcher: {level: WARNING}
  help:
    app_name: tiltcast
    template: |
      tiltcast predicts syncope from head-up tilt tests.

        tiltcast experiment=quick                       a demo on simulated patients
        tiltcast task=check data.path=cohort.csv        inspect your recordings
        tiltcast task=summary data.path=cohort.csv      what happened in each test
        tiltcast data.path=cohort.csv model=rf          run the study
        tiltcast task=risk data.path=cohort.csv         the risk throughout each test
        tiltcast -m data.path=cohort.csv model=rf,svm   sweep
        tiltcast task=compare from_run=SWEEP_FOLDER     rank a sweep
        tiltcast task=predict from_run=RUN_FOLDER data.path=new.csv
        tiltcast --config-path RUN_FOLDER               repeat a run
        tiltcast task=monitor monitor=shipped monitor.replay=FILE

      In a checkout, `python run.py` is the same command.

      ${tiltcast_tasks:}
      $APP_CONFIG_GROUPS
      Any of these keys can be set as key.name=value (see docs/configuration.md):

      $CONFIG
      --hydra-help lists Hydra's own flags.
