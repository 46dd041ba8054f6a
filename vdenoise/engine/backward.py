"""The backward pass, which lets later frames improve earlier ones."""

from vdenoise.engine.shot import Shot, flow_between
from vdenoise.motion.search import Search

# Averaged frames hold errors besides the noise that their maps account for.
CAUTION = 2.0


def smooth(shots: list[Shot], count: int, search: Search) -> None:
    """Blend each of the first `count` shots with all that follow it in its scene, in place.

    This is a Rauch-Tung-Striebel smoother: a shot is blended with the next one's finished result,
    which already holds past and future. The other shots are left for a later pass to finish.
    """
    later = None
    for index in reversed(range(len(shots))):
        shot = shots[index]
        if not shot.layers:
            continue
        if later and not later.starts_scene:
            flow = flow_between(shot.layers[0].estimate, later.layers[0], search, CAUTION)
            shot = shot.fused("backward", later, flow)
        if index < count:
            shots[index] = shot
        later = shot
