"""The day as a control room would have run it: step by step on the actuals, from the written plan. Start at `day`."""

from gridanneal.evaluation.replay.day import Replay, replay
