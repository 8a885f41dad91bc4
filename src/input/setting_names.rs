//! Settings by name, for hosts that hold them as text.

use super::FitParameter::{Kappa, Rho, Sigma, Theta, V0};
use super::{Cells, Form, LcpMethod, Setting, Settings, TimeScheme};
use crate::support::{check, limits};
use crate::{Error, Result};

/// How a name's value becomes a [`Setting`].
#[derive(Clone, Copy)]
enum Reader {
    Number(fn(f64) -> Setting),
    Count { setting: fn(usize) -> Setting, least: usize, most: usize },
    Text(fn(&str, &str) -> Result<Setting>),
}

use Reader::{Count, Number, Text};

const NAMES: &[(&str, Reader)] = &[
    ("tolerance", Number(Setting::Tolerance)),
    ("threads", Count { setting: Setting::Threads, least: 0, most: limits::THREADS }),
    ("memory_limit", Number(Setting::MemoryLimit)),
    ("time_limit", Number(Setting::TimeLimit)),
    ("cells", Text(|name, text| check::choice(name, text, CELLS).map(Setting::Cells))),
    ("degree", Count { setting: Setting::Degree, least: 1, most: limits::DEGREE }),
    ("form", Text(|name, text| check::choice(name, text, FORMS).map(Setting::Form))),
    ("time_scheme", Text(|name, text| check::choice(name, text, SCHEMES).map(Setting::TimeScheme))),
    ("time_steps", Count { setting: Setting::TimeSteps, least: 1, most: limits::TIME_STEPS }),
    ("lcp", Text(|name, text| check::choice(name, text, LCP_METHODS).map(Setting::Lcp))),
    ("lcp_tolerance", Number(Setting::LcpTolerance)),
    ("lcp_max_iterations", Count { setting: Setting::LcpMaxIterations, least: 1, most: limits::LCP_ITERATIONS }),
    ("omega", Number(Setting::Omega)),
    ("penalty", Number(Setting::Penalty)),
    ("absolute_tolerance", Number(Setting::AbsoluteTolerance)),
    ("v0_fixed", Count { setting: |flag| Setting::Fixed(V0, flag == 1), least: 0, most: 1 }),
    ("v0_min", Number(|min| Setting::Min(V0, min))),
    ("v0_max", Number(|max| Setting::Max(V0, max))),
    ("kappa_fixed", Count { setting: |flag| Setting::Fixed(Kappa, flag == 1), least: 0, most: 1 }),
    ("kappa_min", Number(|min| Setting::Min(Kappa, min))),
    ("kappa_max", Number(|max| Setting::Max(Kappa, max))),
    ("theta_fixed", Count { setting: |flag| Setting::Fixed(Theta, flag == 1), least: 0, most: 1 }),
    ("theta_min", Number(|min| Setting::Min(Theta, min))),
    ("theta_max", Number(|max| Setting::Max(Theta, max))),
    ("sigma_fixed", Count { setting: |flag| Setting::Fixed(Sigma, flag == 1), least: 0, most: 1 }),
    ("sigma_min", Number(|min| Setting::Min(Sigma, min))),
    ("sigma_max", Number(|max| Setting::Max(Sigma, max))),
    ("rho_fixed", Count { setting: |flag| Setting::Fixed(Rho, flag == 1), least: 0, most: 1 }),
    ("rho_min", Number(|min| Setting::Min(Rho, min))),
    ("rho_max", Number(|max| Setting::Max(Rho, max))),
];

const CELLS: &[(&str, Cells)] = &[("rectangles", Cells::Rectangles), ("triangles", Cells::Triangles)];
const FORMS: &[(&str, Form)] = &[("sipg", Form::Sipg), ("nipg", Form::Nipg), ("iipg", Form::Iipg)];
const SCHEMES: &[(&str, TimeScheme)] = &[
    ("adi", TimeScheme::Adi),
    ("rannacher", TimeScheme::Rannacher),
    ("crank_nicolson", TimeScheme::CrankNicolson),
    ("backward_euler", TimeScheme::BackwardEuler),
];
const LCP_METHODS: &[(&str, LcpMethod)] = &[
    ("splitting", LcpMethod::Splitting),
    ("active_set", LcpMethod::ActiveSet),
    ("psor", LcpMethod::Psor),
    ("psor_left", LcpMethod::PsorLeft),
    ("psor_right", LcpMethod::PsorRight),
    ("psor_two_sided", LcpMethod::PsorTwoSided),
];

impl Settings {
    /// Sets a numeric setting by name, such as `tolerance`. Names ignore letter case.
    pub fn set_number(&mut self, name: &str, value: f64) -> Result<()> {
        match check::choice("the setting's name", name, NAMES)? {
            Number(setting) => self.set(setting(value)),
            Count { setting, least, most } => self.set(setting(check::whole(name, value, least, most)?)),
            Text(_) => Err(Error::invalid(name, value, "set as text")),
        }
    }

    /// Sets a text setting by name, such as `cells`. Names and values ignore letter case.
    pub fn set_text(&mut self, name: &str, value: &str) -> Result<()> {
        match check::choice("the setting's name", name, NAMES)? {
            Text(read) => self.set(read(name, value)?),
            Number(_) | Count { .. } => Err(Error::invalid(name, value, "set as a number")),
        }
    }
}
