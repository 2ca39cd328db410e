"""Assembles the workbench's state objects, giving each the others that it depends on."""

from __future__ import annotations

from qgis.core import QgsProject

from ..plugin.project.made import MadeRecord
from .notices import Notices
from .state.channels import Channels
from .state.context import StateContext
from .state.coordinates import Coordinates
from .state.displayed_bodies import DisplayedBodies
from .state.drilled_state import DrilledState
from .state.fit_state import FitState
from .state.hole_state import HoleState
from .state.image_state import ImageState
from .state.joint_state import JointState
from .state.model_state import ModelState
from .state.overburden_state import OverburdenState
from .state.regional_state import RegionalState
from .state.runs import Runs
from .state.survey_setups import SurveySetups
from .state.survey_state import SurveyState
from .state.target_state import TargetState
from .state.track_state import TrackState


class Session:
    """The state of one workbench, through which its panels, tools and actions reach each part."""

    def __init__(self, project: QgsProject, notices: Notices) -> None:
        self.context = context = StateContext(project, notices)
        self.project = project
        self.notices = notices
        self.tasks = context.tasks
        self.changed = context.changed
        self.heightsSettled = context.heightsSettled
        self.madeChanged = context.madeChanged
        self.restored = context.restored

        self.made = MadeRecord(project)
        self.survey = survey = SurveyState(project, self.tasks, notices)
        self.model = model = ModelState(project, notices)
        self.coordinates = Coordinates(project, survey, model)
        self.channels = Channels(survey, model)
        self.overburden = OverburdenState(context, survey, model)
        self.joint = JointState(context, survey, model)
        self.drilled = DrilledState(context, survey, model)
        self.fits = FitState(context, survey, model, self.joint, self.drilled)
        self.targets = TargetState(context, survey, model, self.fits)
        self.holes = HoleState(context, survey, model, self.fits, self.drilled)
        self.displayed = DisplayedBodies(survey, model, self.fits, self.targets)
        self.runs = Runs(context, survey, model, self.channels, self.overburden, self.targets)
        self.regional = RegionalState(
            context, survey, model, self.channels, self.fits, self.joint, self.runs
        )
        self.images: ImageState = ImageState(
            context,
            survey,
            model,
            self.channels,
            self.overburden,
            self.runs,
            self.regional,
            # The profile depends on the image, so the image is given only this query about it.
            shows_free_profile=lambda: bool(self.profile.free_path),
        )
        self.profile: TrackState = TrackState(
            context,
            survey,
            model,
            self.channels,
            self.fits,
            self.joint,
            self.runs,
            self.regional,
            self.images,
        )
        self.setups = SurveySetups(
            context,
            self.made,
            survey,
            model,
            self.joint,
            self.drilled,
            self.fits,
            self.targets,
            self.holes,
            self.images,
            self.profile,
        )

    def close(self) -> None:
        self.tasks.cancel_all()
        self.images.close()
        self.targets.close()
        self.holes.close()
        self.drilled.close()
        self.joint.close()
        self.overburden.close()
        self.survey.close()
        self.model.close()
