# @package _global_
# Which signals matter? Every row has the same subjects and folds.
task: table
table:
  title: Which signals matter?
  rows:
    All channels: {}
    Without pressure: {data.without: [pressure]}
    Without heart rate: {data.without: [heart_rate]}
    Without stroke volume: {data.without: [stroke_volume]}
    Without EEG: {data.without: [eeg]}
  columns:
    AUC: {}
  reference: All channels
