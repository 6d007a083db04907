export const slackId = /^[UWCGD][A-Z0-9]{2,30}$/;
export const slackIdHint =
  "Give an id, such as U024BE7LH for a user or C024BE91L for a channel, and not a name";
