// Moving a camera, which is a table of the arguments of Camera.look_at. Each function returns a new one.

export const plus = (a, b, factor = 1) => a.map((x, k) => x + factor * b[k]);
export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const times = (a, factor) => a.map((x) => x * factor);
const unit = (a) => times(a, 1 / Math.hypot(...a));
const USUAL_FOV = 30;

function axesOf({ eye, target, up }) {
  const back = unit(plus(eye, target, -1));
  const right = unit(cross(up, back));
  return { right, up: cross(back, right), back };
}

// The height of the picture in the world, at the depth of a point.
function heightAt(camera, point) {
  const depth = Math.abs(dot(plus(camera.eye, point, -1), axesOf(camera).back));
  return camera.ortho_height ?? 2 * depth * Math.tan((camera.fov_y * Math.PI) / 360);
}

function turned(vector, axis, angle) {
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return plus(plus(times(vector, cos), cross(axis, vector), sin), axis, (1 - cos) * dot(axis, vector));
}

// `across` and `down` are shares of the picture's height, here and below.
export function orbited(camera, pivot, vertical, across, down) {
  const { right, up } = axesOf(camera);
  const around = (dot(up, vertical) < -1e-6 ? 1 : -1) * Math.PI * across;
  const turn = (vector) => turned(turned(vector, right, -Math.PI * down), vertical, around);
  const swing = (point) => plus(pivot, turn(plus(point, pivot, -1)));
  return { ...camera, eye: swing(camera.eye), target: swing(camera.target), up: turn(up) };
}

// What is as deep as the pivot follows the pointer.
export function panned(camera, pivot, across, down) {
  const { right, up } = axesOf(camera);
  const move = times(plus(times(up, down), right, -across), heightAt(camera, pivot));
  return { ...camera, eye: plus(camera.eye, move), target: plus(camera.target, move) };
}

// What lies that far from the middle of the picture stays where it is.
export function zoomed(camera, pivot, factor, across, down) {
  const { right, up, back } = axesOf(camera);
  const depth = Math.abs(dot(plus(camera.eye, pivot, -1), back));
  const height = heightAt(camera, pivot);
  if (height / factor < 1e-9 * Math.hypot(...pivot) || !(height / factor > 1e-30 && height / factor < 1e30)) return camera;
  const sideways = times(plus(times(right, across), up, -down), height * (1 - 1 / factor));
  if (camera.ortho_height) {
    return { ...camera, eye: plus(camera.eye, sideways), target: plus(camera.target, sideways), ortho_height: height / factor };
  }
  const target = plus(plus(camera.eye, back, -depth), sideways);
  return { ...camera, eye: plus(target, back, depth / factor), target };
}

// The other projection, in which what is as deep as the pivot keeps its size. `reach` is the scene's diagonal.
export function reprojected(camera, pivot, reach) {
  const { back } = axesOf(camera);
  const target = plus(camera.eye, back, -dot(plus(camera.eye, pivot, -1), back));
  const height = heightAt(camera, pivot);
  const [distance, lens] = camera.ortho_height
    ? [height / 2 / Math.tan((USUAL_FOV * Math.PI) / 360), { fov_y: USUAL_FOV }]
    : [2 * reach, { ortho_height: height }];
  return { eye: plus(target, back, distance), target, up: camera.up, ...lens };
}
