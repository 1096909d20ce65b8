"""The identification's Kalman filter. It runs ten times a second, so its algebra is written out."""

import math


class Ratios:
    """Its states are e, the voltage behind all resistances; r and k, the ratios of resistance and
    elastance; and a, the further polarisation. A pair of those letters is their covariance."""

    def __init__(self, r: float, r_sigma: float, k: float, k_sigma: float) -> None:
        self.e, self.r, self.k, self.a = 0.0, r, k, 0.0
        self.ee, self.rr, self.kk, self.aa = 0.0, r_sigma * r_sigma, k_sigma * k_sigma, 0.0
        self.er = self.ek = self.ea = self.rk = self.ra = self.ka = 0.0

    def is_sound(self) -> bool:
        ee, rr, kk, aa = self.ee, self.rr, self.kk, self.aa
        size = ee + rr + kk + aa + abs(self.e) + abs(self.r) + abs(self.k) + abs(self.a)
        return ee >= 0.0 and rr >= 0.0 and kk >= 0.0 and aa >= 0.0 and size < 1e12

    def restart(self, emf_v: float, sigma_v: float) -> None:
        """Forgets all about e."""
        self.e, self.ee = emf_v, sigma_v * sigma_v
        self.er = self.ek = self.ea = 0.0

    def carry(self, moved_v: float, crept_v: float, variance: float) -> None:
        """Moves e by k times `moved_v`, and by `crept_v`, with an error of this variance."""
        self.e += moved_v * self.k + crept_v
        self.ee += moved_v * (2.0 * self.ek + moved_v * self.kk) + variance
        self.er += moved_v * self.rk
        self.ek += moved_v * self.kk
        self.ea += moved_v * self.ka

    def fade_a(self, kept: float, usual: float, sigma: float) -> None:
        """Keeps this share of a, which wanders about `usual` with this sigma."""
        self.a = usual + kept * (self.a - usual)
        self.aa = kept * kept * self.aa + (1.0 - kept * kept) * sigma * sigma
        self.ea *= kept
        self.ra *= kept
        self.ka *= kept

    def expected_v(self, drop_v: float, lagged: float) -> float:
        return self.e + self.r * drop_v + self.a * lagged

    def sigma_v(self, drop_v: float, lagged: float, noise_v: float) -> float:
        """Of the innovation."""
        variance = self.ee + drop_v * (2 * self.er + drop_v * self.rr + 2 * lagged * self.ra)
        variance += lagged * (2 * self.ea + lagged * self.aa)
        return math.sqrt(abs(variance) + noise_v * noise_v)

    def observe(
        self, drop_v: float, lagged: float, innovation_v: float, noise_v: float, frozen: str = ""
    ) -> float:
        """Takes a voltage above `expected_v`, and returns what no state can explain of that.

        The states that are `frozen`, "r" or "ra", are considered but not corrected (Schmidt).
        """
        # Each state's covariance with the voltage.
        e = self.ee + self.er * drop_v + self.ea * lagged
        r = self.er + self.rr * drop_v + self.ra * lagged
        k = self.ek + self.rk * drop_v + self.ka * lagged
        a = self.ea + self.ra * drop_v + self.aa * lagged
        variance = noise_v * noise_v + e + r * drop_v + a * lagged
        left_v = innovation_v * noise_v * noise_v / variance
        e_gain, r_gain, k_gain, a_gain = e / variance, r / variance, k / variance, a / variance
        self.e += e_gain * innovation_v
        self.k += k_gain * innovation_v
        self.ee, self.er = self.ee - e_gain * e, self.er - e_gain * r
        self.ek, self.ea = self.ek - e_gain * k, self.ea - e_gain * a
        self.kk, self.rk, self.ka = self.kk - k_gain * k, self.rk - k_gain * r, self.ka - k_gain * a
        if "r" not in frozen:
            self.r, self.rr = self.r + r_gain * innovation_v, self.rr - r_gain * r
        if "a" not in frozen:
            self.a += a_gain * innovation_v
            self.ra, self.aa = self.ra - a_gain * r, self.aa - a_gain * a
        return left_v
