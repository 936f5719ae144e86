"""Running STIsim, and recording plain facts on its people. No other file imports it."""

import hivsim
import numpy as np
import pandas as pd
import starsim as ss
import stisim as sti

from .design import PERIOD_OF

START = 1990


def zimbabwe(**options):
    return hivsim.demo("zimbabwe", run=False, **options)


def made_up(**options):
    """Zimbabwe's demography and condom use, with assumed values for what that example lacks."""
    durations = [[ss.years(15), ss.years(12)], [ss.years(6), ss.years(4)], [ss.years(1)] * 2]
    sim = zimbabwe(
        debut_f=ss.lognorm_ex(17, 2),
        debut_m=ss.lognorm_ex(18, 2),
        stable_dur_pars=dict.fromkeys(("teens", "young", "adult"), durations),
        beta_m2f=0.014,
        **options,
    )
    # Without this, STIsim goes on counting a dead partner, and the widowed seldom find another.
    sim.pars.networks[0].record_expired = True
    kept = [each for each in sim.pars.interventions if not isinstance(each, sti.ART | sti.VMMC)]
    art = sti.ART(coverage={"year": [START, 2003, 2010, 2020], "value": [0, 0, 0.35, 0.75]})
    sim.pars.interventions = [*kept, art, sti.VMMC(coverage=0.5)]
    return sim


class Recorder(ss.Analyzer):
    """Runs at the end of each month, after that month's infections."""

    def __init__(self):
        super().__init__()
        self.define_states(ss.FloatArr("month_of_last_sex"), ss.FloatArr("age_at_first_sex"))
        self.adults = []  # a table for each 1 January
        self.months = {}  # by the log's time: the year and the stable pairs

    def step(self):
        people, network = self.sim.people, self.sim.networks.structuredsexual
        if self.ti == 0:  # nobody has a history, so the age of debut stands for one
            past_debut = network.over_debut.uids
            self.age_at_first_sex[past_debut] = network.debut[past_debut]
        partnered = ss.uids(np.concatenate([network.edges.p1, network.edges.p2]))
        self.month_of_last_sex[partnered] = self.ti
        first = partnered[np.isnan(self.age_at_first_sex[partnered])]
        self.age_at_first_sex[first] = people.age[first]

        year, month = START + self.ti // 12, self.ti % 12
        if year in PERIOD_OF:
            self.months[self.sim.diseases.hiv.now] = year, self.stable_pairs()
        if year + 1 in PERIOD_OF and month == 11:
            self.adults.append(self.interview().assign(year=year + 1))

    def stable_pairs(self):
        """In the order in which they formed."""
        network = self.sim.networks.structuredsexual
        stable = network.edges.edge_type == network.edge_types["stable"]
        men, women = np.asarray(network.edges.p1), np.asarray(network.edges.p2)
        return pd.DataFrame({"man": men[stable], "woman": women[stable]})

    def standing(self):
        people, network = self.sim.people, self.sim.networks.structuredsexual
        ids = people.auids
        return pd.DataFrame(
            {
                "woman": people.female[ids],
                "sells_sex": network.fsw[ids],
                "has_spouse": np.isin(ids, self.stable_pairs()),
                "ever_had_spouse": network.lifetime_stable_partners[ids] > 0,
            },
            index=pd.Index(np.asarray(ids), name="person"),
        )

    def interview(self):
        people, network = self.sim.people, self.sim.networks.structuredsexual
        hiv, ids = self.sim.diseases.hiv, people.auids
        age = people.age[ids]
        husbands = self.stable_pairs().drop_duplicates("woman").set_index("woman")["man"]
        everyone = self.standing().assign(
            age=age,
            months_since_sex=self.ti - self.month_of_last_sex[ids],
            years_since_first_sex=age - self.age_at_first_sex[ids],
            years_selling_sex=age - network.age_sw_start[ids],
            with_hiv=hiv.infected[ids],
            on_art=hiv.on_art[ids],
            circumcised=hiv.circumcised[ids],
            husband=husbands,
        )
        return everyone[people.alive[ids] & (age >= 15)].reset_index()

    def infections(self, log):
        """The log's lines for the study's years, and whether the two were spouses in that month."""
        tables = []
        for time, (year, pairs) in self.months.items():
            lines = log[log["t"] == time]
            table = pd.DataFrame({"recipient": lines["target"], "source": lines["source"]})
            between = pd.MultiIndex.from_arrays(np.sort(table[["recipient", "source"]]).T)
            spouses = pd.MultiIndex.from_arrays(np.sort(pairs).T)
            tables.append(table.assign(year=year, from_spouse=between.isin(spouses)))
        return pd.concat(tables, ignore_index=True)


def run(setting, seed, agents):
    """The adults on each 1 January, and the infections of the years that follow."""
    sim = {"zimbabwe": zimbabwe, "made_up": made_up}[setting](
        n_agents=agents,
        sim_pars={"start": START, "stop": max(PERIOD_OF) + 1, "rand_seed": seed, "verbose": 0},
        analyzers=[ss.infection_log(), Recorder()],
    )
    sim.run(shrink=False)
    recorder = sim.analyzers.recorder
    log = sim.analyzers.infection_log.to_df()
    log = pd.DataFrame(log).dropna().astype({"source": int, "target": int})  # less the first cases
    return pd.concat(recorder.adults, ignore_index=True), recorder.infections(log)
