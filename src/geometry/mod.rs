//! Plain `f64` geometry. World coordinates are the data's own, in metres.

mod aabb;
mod bvh;
mod camera;
mod camera_model;
mod ellipsoid;
mod exaggeration;
mod fit;
mod frame;
mod obb;
mod plane;
pub mod polygon;
mod projector;
mod ray;
mod spans;
mod view;

pub use aabb::Aabb;
pub use bvh::Bvh;
pub use camera::{Camera, LEAST_FOV, MOST_FOV};
pub use camera_model::{CameraModel, Fisheye, Lens};
pub use ellipsoid::{Ellipsoid, Geodetic};
pub use exaggeration::VerticalExaggeration;
pub use fit::{Circle, least_spread_direction, principal_axes};
pub use frame::{Compass, Frame};
pub use obb::Obb;
pub use plane::Plane;
pub use projector::Projector;
pub use ray::{Ray, RaySpace, nearest_on_segment, share_nearest_to_zero};
pub use spans::{FULL_TURN_DEGREES, degrees_near, rectangle_round, symmetric_limit};
pub use view::View;
