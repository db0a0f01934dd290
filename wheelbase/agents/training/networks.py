"""Stable-Baselines3's network for PPO, made quicker on a processor."""

from typing import Any, Self

import torch
from stable_baselines3.common.distributions import MultiCategoricalDistribution
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import MlpExtractor


class QuickPolicy(ActorCriticPolicy):
    """With `bfloat16`, the hidden layers multiply in that, if the processor can."""

    def __init__(self, *arguments: Any, bfloat16: bool, **settings: Any) -> None:
        self._bfloat16 = bfloat16 and bool(torch.cpu.get_capabilities().get("avx512_bf16"))
        super().__init__(*arguments, **settings)
        if isinstance(self.action_dist, MultiCategoricalDistribution):
            self.action_dist = LevelDistribution(self.action_dist.action_dims)

    def _build_mlp_extractor(self) -> None:
        kind = _Bfloat16Layers if self._bfloat16 else MlpExtractor
        self.mlp_extractor = kind(self.features_dim, self.net_arch, self.activation_fn, self.device)


class _Bfloat16Layers(MlpExtractor):
    """The weights keep their full precision."""

    def forward_actor(self, features: torch.Tensor) -> torch.Tensor:
        with torch.autocast("cpu", torch.bfloat16):
            return super().forward_actor(features).float()

    def forward_critic(self, features: torch.Tensor) -> torch.Tensor:
        with torch.autocast("cpu", torch.bfloat16):
            return super().forward_critic(features).float()


class LevelDistribution(MultiCategoricalDistribution):
    """The same distribution, held with a row for each level. Torch is slow along short rows."""

    def proba_distribution(self, action_logits: torch.Tensor) -> Self:
        parts = torch.split(action_logits.T.contiguous(), list(self.action_dims))
        self._logs = [torch.log_softmax(part, dim=0) for part in parts]
        return self

    def log_prob(self, actions: torch.Tensor) -> torch.Tensor:
        pairs = zip(self._logs, actions.T.long(), strict=True)
        return torch.cat([logs.gather(0, chosen[None]) for logs, chosen in pairs]).sum(0)

    def entropy(self) -> torch.Tensor:
        logs = torch.cat(self._logs)
        return -(logs.exp() * logs).sum(0)

    def sample(self) -> torch.Tensor:
        bounds = [logs[:-1].exp().cumsum(0) for logs in self._logs]
        return torch.stack([(own < torch.rand(own.shape[1])).sum(0) for own in bounds], dim=1)

    def mode(self) -> torch.Tensor:
        return torch.stack([logs.argmax(0) for logs in self._logs], dim=1)
