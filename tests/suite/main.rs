//! Tests through the public API and the real binary. They share one executable, which links once.

mod basins;
mod checkpoints;
mod commands;
mod constraints;
mod convergence;
mod coverage;
mod data;
mod dense;
mod engines;
mod faults;
mod files;
mod formulas;
mod fronts;
mod indicators;
mod kinks;
mod limits;
mod models;
mod paper;
mod plots;
mod populations;
mod properties;
mod readings;
mod steps;
mod stopping;
mod support;
mod trust;
