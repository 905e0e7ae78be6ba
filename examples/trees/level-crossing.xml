<?xml version="1.0"?>
<!-- A static tree in Open-PSA, with made-up probabilities for one passing train. -->
<opsa-mef>
  <define-fault-tree name="level-crossing">
    <define-gate name="road-unprotected">
      <or>
        <gate name="train-missed"/>
        <and><gate name="lights-dark"/><gate name="barrier-up"/></and>
      </or>
    </define-gate>
    <define-gate name="train-missed">
      <atleast min="2">
        <basic-event name="treadle"/><basic-event name="track-circuit"/><basic-event name="axle-counter"/>
      </atleast>
    </define-gate>
    <define-gate name="lights-dark">
      <or><basic-event name="lamps"/><basic-event name="relay-welded"/></or>
    </define-gate>
    <define-gate name="barrier-up">
      <or><basic-event name="barrier-jammed"/><basic-event name="relay-welded"/></or>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-basic-event name="treadle"><float value="2e-4"/></define-basic-event>
    <define-basic-event name="track-circuit"><float value="5e-5"/></define-basic-event>
    <define-basic-event name="axle-counter"><float value="1e-5"/></define-basic-event>
    <define-basic-event name="lamps"><float value="3e-5"/></define-basic-event>
    <define-basic-event name="barrier-jammed"><float value="4e-4"/></define-basic-event>
    <define-basic-event name="relay-welded"><float value="1e-8"/></define-basic-event>
  </model-data>
</opsa-mef>
