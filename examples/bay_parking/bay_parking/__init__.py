from pathlib import Path

import wheelbase

wheelbase.register_task(
    "BayParking",
    "bay_parking.task:BayParking",
    max_episode_steps=600,
    scenarios=Path(__file__).parent / "scenarios",
    agents={"reverser": "bay_parking.agent:Reverser"},
)
