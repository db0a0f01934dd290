# For RL Baselines3 Zoo. Of the driving tasks, only Highway has choices for actions.
wheelbase/Highway-v1:
  env_kwargs: {scenario: easy, repeat: 5, max_episode_steps: 120, action: meta}
  n_timesteps: 500_000
  policy: MlpPolicy
  normalize: true
  n_envs: 32
  learning_starts: 10_000
  buffer_size: 200_000
  batch_size: 256
  train_freq: 1
  target_update_interval: 3200
  exploration_fraction: 0.3
  exploration_final_eps: 0.02
  gamma: 0.95
  learning_rate: lin_0.002
