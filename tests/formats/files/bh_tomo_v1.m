% Writes bh_tomo_v1.mat, a small synthetic database with the fields of bh_tomo's version 1. Run it with Octave.
% The ground has 0.1 m/ns. Time zero drifts from 8 to 9 ns, and the time step's factor is 1.02.
1;

function hole = make_hole(name, x, lean)
  depth = (0:2:8)';
  hole = struct('name', name, 'X', x, 'Y', 0, 'Z', 10, 'Z_surf', 9.7, 'Z_water', 7, 'diam', 0.05);
  hole.fdata = [x + depth * sind(lean), 0 * depth, 10 - depth * cosd(lean)];
  hole.scont = struct('x', [], 'y', [], 'z', [], 'valeur', [], 'variance', []);
  hole.acont = [];
end

function data = make_data(onsets)
  time = (1:120)';  % as for pulseEKKO, the first sample is at one step
  since = max(time - onsets, 0) / 10;
  data = struct('ntrace', numel(onsets), 'nptsptrc', 120, 'timec', 1, 'timestp', time', 'rnomfreq', 100);
  data.rdata = round(9000 * since .* exp(-2 * since) .* sin(2 * pi * since));
  data.tunits = 'ns'; data.cunits = 'm'; data.synthetique = 0; data.comment = ''; data.antennas = 'synthetic';
  data.TxOffset = 0.5; data.RxOffset = 0.5;
end

function shot = make_air(name, zero)
  tt = repmat(zero + 3 / 0.2998, 1, 3);
  shot = struct('name', name, 'data', make_data(tt), 'tt', tt, 'et', 0 * tt + 0.1, 'tt_done', true(1, 3));
  shot.d_TxRx = 3; shot.fac_dt = 1; shot.method = 'fixed_antenna';
end

boreholes = [make_hole('F1', 0, 0), make_hole('F2', 4, 3)];
boreholes(1).scont = struct('x', [0 0], 'y', [0 0], 'z', [8 6], 'valeur', [10 10], 'variance', [0.04 0.04]);
air = [make_air('av', 8), make_air('ap', 9)];

tx = kron(1:6, ones(1, 6));
rx = repmat(1:6, 1, 6);
at = @(hole, depth) interp1(0:2:8, hole.fdata, depth + 0.5);
from = at(boreholes(1), tx');
to = at(boreholes(2), rx');
tt = sqrt(sum((to - from) .^ 2, 2))' / 0.1 / 1.02 + linspace(8, 9, 36);

data = make_data(tt);
data.Tx_x = from(:, 1)'; data.Tx_y = from(:, 2)'; data.Tx_z = from(:, 3)';
data.Rx_x = to(:, 1)'; data.Rx_y = to(:, 2)'; data.Rx_z = to(:, 3)';
mogs = struct('name', 'mog12', 'date', '2009-06-30', 'data', data, 'Tx', 1, 'Rx', 2, 'av', 1, 'ap', 2, 'type', 1);
mogs.tt = tt; mogs.et = 0 * tt + 0.3; mogs.tt_done = true(1, 36); mogs.in = true(1, 36);
mogs.tt([5 6]) = -1; mogs.et([5 6]) = -1; mogs.tt_done(6) = false; mogs.in([10 11 30]) = false;
mogs.Tx_z_orig = tx; mogs.Rx_z_orig = rx; mogs.fac_dt = 1.02; mogs.f_et = 2;
mogs.amp_tmin = 0 * tt - 1; mogs.amp_tmax = 0 * tt - 1; mogs.amp_done = false(1, 36);
mogs.amp_tmin(2) = 45; mogs.amp_tmax(2) = 70; mogs.amp_done(2) = true;
names_mog = {'mog12'};

grid = struct('grx', -0.25:0.5:4.75, 'grz', 3:0.25:9);
grid.cont.slowness.data = [6 2 10 0.01];
grid.cont.attenuation.data = [];
panels = struct('name', 'F1F2', 'mogs', 1, 'boreholes', [1 2], 'grid', grid);
panels.inv_res = struct('name', 'old', 'param', struct('n', 1), 'tomo', struct('s', [1 2]));

save('-v7', 'bh_tomo_v1.mat', 'names_mog', 'mogs', 'air', 'boreholes', 'panels');
