# For RL Baselines3 Zoo. examples/first_policy.py has the same settings, on the native batch.
wheelbase/Highway-v1: &shared
  env_kwargs: {scenario: easy, repeat: 8, max_episode_steps: 120, action: meta}
  n_timesteps: 400_000
  policy: MlpPolicy
  normalize: true
  n_envs: 256
  n_steps: 32
  batch_size: 1024
  n_epochs: 5
  gamma: 0.95
  gae_lambda: 0.9
  learning_rate: lin_0.002
  policy_kwargs: {log_std_init: 0}

wheelbase/Parking-v1:
  <<: *shared
  env_kwargs: {scenario: easy, repeat: 10, max_episode_steps: 120}
  n_timesteps: 1_500_000

wheelbase/PullOut-v1:
  <<: *shared
  env_kwargs: {scenario: easy, repeat: 10, max_episode_steps: 120}
  n_timesteps: 800_000

wheelbase/TrafficJam-v1:
  <<: *shared
  env_kwargs: {scenario: easy, repeat: 5, max_episode_steps: 120}
  n_timesteps: 800_000
  learning_rate: lin_0.0006
  policy_kwargs: {log_std_init: -1}
