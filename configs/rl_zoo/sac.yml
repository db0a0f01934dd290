# For RL Baselines3 Zoo. SAC needs continuous actions, so on Highway it must also learn to steer.
# These settings learn TrafficJam, Parking in part, and neither of the others: see docs/results.md.
wheelbase/Highway-v1: &shared
  env_kwargs: {scenario: easy, repeat: 5, max_episode_steps: 120}
  n_timesteps: 400_000
  policy: MlpPolicy
  normalize: {norm_obs: true, norm_reward: false}
  n_envs: 32
  learning_starts: 10_000
  buffer_size: 200_000
  batch_size: 256
  gamma: 0.95
  tau: 0.05
  ent_coef: auto_0.1
  learning_rate: lin_0.002
  policy_kwargs: {net_arch: [64, 64]}

wheelbase/Parking-v1:
  <<: *shared
  env_kwargs: {scenario: easy, repeat: 10, max_episode_steps: 120}

wheelbase/PullOut-v1:
  <<: *shared
  env_kwargs: {scenario: easy, repeat: 10, max_episode_steps: 120}

wheelbase/TrafficJam-v1: *shared
