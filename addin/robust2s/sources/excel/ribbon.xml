<?xml version="1.0" encoding="UTF-8"?>
<!-- A button's tag is its action in robust2s.ribbon. Calc's menu and the help sheet are made from this file too. -->
<customUI xmlns="http://schemas.microsoft.com/office/2009/07/customui">
  <ribbon>
    <tabs>
      <tab id="r2sTab" label="robust2s">
        <group id="r2sPlan" label="Plan">
          <button id="r2sModel" tag="model" label="Model" size="large" imageMso="TableDesign" onAction="Robust2sPressed"
            supertip="Opens the whole model in your browser: its cells, what is uncertain, Solve and the results."/>
          <button id="r2sSolve" tag="solve" label="Solve" size="large" imageMso="MacroPlay" onAction="Robust2sPressed"
            supertip="Finds the plan with the best guarantee, and writes the report."/>
          <button id="r2sSolveWith" tag="solve_with" label="Solve with..." imageMso="PropertySheet" onAction="Robust2sPressed"
            supertip="Solves with another method, time limit or gap."/>
          <button id="r2sCancel" tag="cancel" label="Cancel" imageMso="CancelRequest" onAction="Robust2sCancel"
            supertip="Stops early, and reports the best plan so far with the bounds proven for it."/>
          <button id="r2sCheck" tag="check" label="Check model" imageMso="Spelling" onAction="Robust2sPressed"
            supertip="Lists what is wrong with the inputs, and selects the first cell at fault."/>
        </group>
        <group id="r2sQuestions" label="Questions">
          <button id="r2sWhatIf" tag="what_if" label="What if" size="large" imageMso="WhatIfAnalysisMenu" onAction="Robust2sPressed"
            supertip="Solves for several values of an input, and charts the guarantee and the plan."/>
          <button id="r2sEvaluate" tag="evaluate" label="Evaluate plan" imageMso="CalculateNow" onAction="Robust2sPressed"
            supertip="The worst case of a plan of your own, and its distance from the best."/>
          <button id="r2sBacktest" tag="backtest" label="Backtest" imageMso="ChartTypeLineInsertGallery" onAction="Robust2sPressed"
            supertip="Plans on the first part of z_history, and costs the plans on the rest."/>
        </group>
        <group id="r2sMark" label="Mark the selection">
          <button id="r2sDecideNow" tag="decide_now" label="Decide now" imageMso="AppointmentColor2" onAction="Robust2sPressed"
            supertip="The selected cells are decided before the uncertain quantities are known."/>
          <button id="r2sDecideLater" tag="decide_later" label="Decide later" imageMso="AppointmentColor3" onAction="Robust2sPressed"
            supertip="The selected cells are decided once the uncertain quantities are known."/>
          <button id="r2sUncertain" tag="uncertain" label="Uncertain" imageMso="AppointmentColor5" onAction="Robust2sPressed"
            supertip="The selected cells are uncertain. Lays out a table for their means, spreads and ranges."/>
          <button id="r2sMinimise" tag="minimise" label="Cost" imageMso="SortDown" onAction="Robust2sPressed"
            supertip="The selected cell is the total cost, to be made small."/>
          <button id="r2sMaximise" tag="maximise" label="Profit" imageMso="SortUp" onAction="Robust2sPressed"
            supertip="The selected cell is the total profit, to be made large."/>
          <button id="r2sConstraints" tag="constraints" label="Constraints" imageMso="DataValidation" onAction="Robust2sPressed"
            supertip="The selected cells hold comparisons that must be true."/>
          <button id="r2sUnmark" tag="unmark" label="Unmark" imageMso="Clear" onAction="Robust2sPressed"
            supertip="Takes the marks off the selected cells."/>
        </group>
        <group id="r2sCells" label="Your cells">
          <button id="r2sShowModel" tag="show_model" label="Show model" imageMso="ConditionalFormattingMenu" onAction="Robust2sPressed"
            supertip="Colours the marked cells. Their own formats are kept."/>
          <button id="r2sHideModel" tag="hide_model" label="Hide model" imageMso="ClearFormats" onAction="Robust2sPressed"
            supertip="Takes those colours off."/>
          <button id="r2sRestore" tag="restore" label="Restore" imageMso="Undo" onAction="Robust2sPressed"
            supertip="Puts back the values that your decision cells held before Solve."/>
          <button id="r2sFreeze" tag="freeze" label="Freeze results" imageMso="PasteValues" onAction="Robust2sPressed"
            supertip="Replaces the robust2s cell functions by their values, for colleagues without the add-in."/>
        </group>
        <group id="r2sStart" label="Start">
          <button id="r2sNewModel" tag="new_model" label="New model" imageMso="FileNew" onAction="Robust2sPressed"
            supertip="Adds a labelled sheet to fill in, with its ranges named."/>
          <button id="r2sExamples" tag="examples" label="Examples" imageMso="FileOpen" onAction="Robust2sPressed"
            supertip="Opens your own copy of a worked example."/>
          <button id="r2sHelp" tag="help" label="Help" imageMso="Help" onAction="Robust2sPressed"
            supertip="Opens a list of the buttons, the cell functions and the range names."/>
        </group>
      </tab>
    </tabs>
  </ribbon>
</customUI>
